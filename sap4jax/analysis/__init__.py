"""The four analyses: a model in, a result out, each as one compiled function."""
