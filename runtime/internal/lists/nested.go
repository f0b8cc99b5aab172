package lists

import "slices"

// partNames are the members that give the value of an object such as {"iso_code": "DE", "names": {"en": "Germany"}}.
var partNames = []string{"isocode", "iso", "code", "name", "names", "en"}

// groupNamed returns the test for the columns that an object of this name may hold, or nil.
func groupNamed(name string) func(column) bool {
	for _, group := range groups {
		if group.name == name {
			return group.holds
		}
	}
	return nil
}

// readGroup reads the columns in an object such as "location": {"city": "Berlin"}.
func (d *document) readGroup(rec *record, holds func(column) bool) error {
	return d.eachMember(func(name string) error {
		if inner := groupNamed(name); inner != nil && d.PeekKind() == '{' {
			return d.readGroup(rec, func(c column) bool { return holds(c) && inner(c) })
		}
		if c := columnNamed(name); holds(c) {
			return d.readCell(rec, c, name)
		}
		return d.skip()
	})
}

// readPlace reads a country, region or city that is an object.
func (d *document) readPlace(rec *record, c column) error {
	return d.eachMember(func(name string) error {
		switch {
		case slices.Contains(partNames, name):
			return d.readCell(rec, c, name)
		case columnNamed(name).isPlace():
			return d.readCell(rec, columnNamed(name), name)
		}
		return d.skip()
	})
}

// eachMember reads an object. read is given each folded name, and reads its value.
func (d *document) eachMember(read func(name string) error) error {
	if err := d.enter(); err != nil {
		return err
	}
	for d.PeekKind() != '}' {
		name, err := d.text()
		if err != nil {
			return err
		}
		if err := read(foldName(name)); err != nil {
			return err
		}
	}
	return d.leave()
}

// readCell stores a member's value in the record. Where two members mean the same, the first that is filled counts.
func (d *document) readCell(rec *record, c column, name string) (err error) {
	var text string
	switch kind := d.PeekKind(); {
	case kind == '{' && c == columnMetadata:
		raw, err := d.ReadValue()
		rec.cells[c] = string(raw)
		return err
	case kind == '{' && c.isPlace():
		return d.readPlace(rec, c)
	case kind == '[' && c == columnTags:
		rec.tags, err = d.texts()
	case kind == '[' && (c == columnProtocol || c == columnType):
		var protocols []string
		if protocols, err = d.texts(); len(protocols) > 0 {
			text = protocols[0]
		}
	case kind == '[' || kind == '{':
		if c.isCredential() {
			rec.fail(name, "must be text")
		}
		return d.skip()
	default:
		text, err = d.text()
	}
	rec.set(c, text)
	return err
}
