"""Forces, deflections and stresses between the ends of beams, pipes and bars."""
