"""Work where no ray tracer knows the answer: the survey, and studies of simulated and real drives."""
