"""The roles that the update loop calls. They pass images and settings to the compiled core."""
