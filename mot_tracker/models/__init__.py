"""What the filters share: boxes, images, motion, appearance and particles."""
