"""The parts of `ValidationBootstrap`: its refits, its corrected scores and their limits."""
