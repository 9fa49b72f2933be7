"""Blends and transitions: match the takes in time, mix them, and finish the mix."""
