"""Signs that a log is not what the options say it is. They never change a verdict."""
