"""Imaging sonar: DIDSON and ARIS recordings and exported fan video, counted in beam space."""
