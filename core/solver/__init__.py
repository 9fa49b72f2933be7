"""The one solver: the smallest smooth correction that makes a motion keep to its contacts."""
