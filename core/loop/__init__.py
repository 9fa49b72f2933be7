"""Make Cyclic: find a range, plan its travel, and close its seam."""
