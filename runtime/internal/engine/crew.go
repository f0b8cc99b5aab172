package engine

import "sync/atomic"

// maxIdle is about how many calls a tier has going at once.
const maxIdle = 16

// crew runs each task on another goroutine. It keeps a few for the next tasks: a new one has to grow its stack
// several times on the way down through SQLite, which costs as much as the read itself.
type crew struct {
	tasks     chan func()
	dismissed chan struct{}
	idle      atomic.Int32
}

func newCrew() *crew { return &crew{tasks: make(chan func()), dismissed: make(chan struct{})} }

func (c *crew) run(task func()) {
	select {
	case c.tasks <- task:
	default:
		go c.work(task)
	}
}

func (c *crew) work(task func()) {
	for ; task != nil; task = c.next() {
		task()
	}
}

func (c *crew) next() func() {
	defer c.idle.Add(-1)
	if c.idle.Add(1) > maxIdle {
		return nil
	}
	select {
	case task := <-c.tasks:
		return task
	case <-c.dismissed:
		return nil
	}
}

// dismiss ends the idle goroutines. Tasks still run afterwards.
func (c *crew) dismiss() { close(c.dismissed) }
