"""Elements, orbit types, reference frames and lower bounds."""
