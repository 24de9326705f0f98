"""The elements as data, and what follows from them: groups, orbit types, frames and bounds."""
