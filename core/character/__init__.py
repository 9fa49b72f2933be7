"""Reading what is true of a body in every take: up, size, hips, limbs and legs."""
