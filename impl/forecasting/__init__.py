"""The reference forecasters, and the engines that hold their past."""
