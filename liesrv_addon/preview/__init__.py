"""The live previews of Blend and Smooth, and what Cancel restores."""
