"""From frames to counted fish: motion, segmentation, tracking and the counting rule."""
