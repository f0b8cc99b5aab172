package pool

// Holder lets a public type hand its Pool to the status page, by embedding, without exporting a method.
type Holder struct{ held *Pool }

// Hold returns the holder of a pool.
func Hold(p *Pool) Holder { return Holder{p} }

func (h *Holder) heldPool() *Pool { return h.held }

// In returns the pool of a type that embeds a Holder.
func In(holder interface{ heldPool() *Pool }) *Pool { return holder.heldPool() }
