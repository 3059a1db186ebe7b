package validate

// totalMethods lists the solvers of one queue of cells, all classes together.
func totalMethods() []method {
	return nil
}
