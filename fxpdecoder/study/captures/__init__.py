"""Failed frames in text files, as a lab dumps them and as the sampler saves them."""
