"""Plots that several views share: each module makes cards, and draws frames on them."""
