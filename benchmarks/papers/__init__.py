"""Each paper's experiment, with the settings in config/paper and that paper's measures."""
