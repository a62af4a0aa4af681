"""Reading logs of forecasts as people really save them."""
