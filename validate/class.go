package validate

// classMethods lists the solvers of one queue of cells, by class.
func classMethods() []method {
	return nil
}
