"""Who a track is: the gallery of lost objects, and re-identification."""
