"""The delay model of Vladimirov and Turaev, from which the HME is derived: its runs, and its steady pulse."""
