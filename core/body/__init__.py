"""What is read from a motion, once: size, beat, hips, contacts and joint ranges."""
