"""One pulse under long detours, from its kernel K and its diffusion matrix D alone. It may be of either model."""
