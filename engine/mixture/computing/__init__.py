"""How a mixture's likelihood and moves are computed. Nothing here changes the posterior."""
