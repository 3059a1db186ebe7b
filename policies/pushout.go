package policies

// PushOut chooses the cell that gives way to a newcomer of a higher class.
// [Admission] has already chosen the class. A nil PushOut pushes nothing out.
//
// A rule of your own works in every simulator and in the solver that follows
// the buffer's whole pattern. It must be safe for concurrent use.
type PushOut interface {
	// Victims names the candidates among the n ≥ 1 waiting cells of the class,
	// which are ranked from 0, nearest the head. The victim is one of the count
	// cells from rank first on, each with equal probability.
	Victims(n int) (first, count int)
}

// FIFD, "first in, first dropped", pushes out the cell nearest the head.
type FIFD struct{}

// Victims implements [PushOut].
func (FIFD) Victims(int) (first, count int) { return 0, 1 }

// LIFD, "last in, first dropped", pushes out the cell nearest the tail.
type LIFD struct{}

// Victims implements [PushOut].
func (LIFD) Victims(n int) (first, count int) { return n - 1, 1 }

// RAND pushes out any cell of the class with equal probability.
type RAND struct{}

// Victims implements [PushOut].
func (RAND) Victims(n int) (first, count int) { return 0, n }
