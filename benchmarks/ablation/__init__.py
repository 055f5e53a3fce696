"""What each part of the tracker is worth: HOTA with that part switched off."""
