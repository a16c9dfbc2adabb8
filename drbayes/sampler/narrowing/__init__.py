"""Drawing inside a preimage: from a staged program to a function of standard normals."""
