package validate

// fluidMethods lists the solvers of fluid queues.
func fluidMethods() []method {
	return nil
}
