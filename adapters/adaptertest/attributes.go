package adaptertest

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

func minimalUser(s *session) {
	want := values{scim.PathUserName: scim.String("Ann" + s.tag), scim.PathGroups: nil, scim.PathExternalID: nil}
	if s.attribute(scim.User, scim.PathActive) != nil {
		want[scim.PathActive] = scim.Bool(true)
	}
	s.wantValues(s.user("Ann", nil), want)
}

func roundTrip(s *session) {
	s.forEachKind(func(s *session, kind scim.Kind) {
		s.need(kind, adapters.OpCreate)
		first, second := s.samples(kind, "first"), s.otherSamples(kind)
		created := s.create(kind, s.creation(kind, "first", first))
		s.wantValues(created, first)
		s.wantValues(stored{s.lookUp(kind, scim.PathID, created.ID)[created.ID], kind}, first)
		s.wantValues(s.update(s.setting(created, second)), second)
	})
}

func clearing(s *session) {
	s.forEachKind(func(s *session, kind scim.Kind) {
		s.need(kind, adapters.OpCreate)
		samples := s.samples(kind, "full")
		resource := s.create(kind, s.creation(kind, "full", samples))
		// Names are left out: a directory that cannot do without them fills them in.
		for _, path := range []scim.Path{scim.PathExternalID, pathTitle, pathEmails, {Name: "phoneNumbers"}} {
			if value := samples[path]; value != nil && s.writable(kind, path) && !s.attribute(kind, path).Required {
				samples[path] = nil
				s.wantValues(s.update(s.setting(resource, values{path: nil})), samples)
				samples[path] = value
				s.wantValues(s.update(s.setting(resource, values{path: value})), samples)
			}
		}
	})
}

func active(s *session) {
	s.needWritable(scim.User, scim.PathActive)
	on, off := values{scim.PathActive: scim.Bool(true)}, values{scim.PathActive: scim.Bool(false)}
	user := s.user("ann", off)
	s.wantValues(user, off)
	s.wantValues(s.update(s.setting(user, on)), on)
	s.wantValues(s.update(s.setting(user, off)), off)
	// No other change may let a leaver back in.
	s.wantValues(s.update(s.setting(user, values{s.freeText(scim.User): scim.String("gone")})), off)
}

func password(s *session) {
	if s.attribute(scim.User, scim.PathPassword) == nil {
		s.Skip("the backend does not write passwords")
	}
	const first, second = "Qx7!long-enough", "Zr4?another-one"
	state := values{}
	if s.writable(scim.User, scim.PathActive) {
		state[scim.PathActive] = scim.Bool(false)
	}
	change := s.creation(scim.User, "ann", state)
	change.Password = first
	user := s.create(scim.User, change)

	reset := s.setting(user, nil)
	reset.Edit = func(current scim.Resource) (adapters.Change, error) {
		change := changeTo(current, nil)
		change.Password = second
		return change, nil
	}
	updated := s.update(reset)
	s.wantValues(updated, state)
	if shown := fmt.Sprint(user, updated, s.get(user)); strings.Contains(shown, first) || strings.Contains(shown, second) {
		s.Errorf("a password is given back: %s", shown)
	}
}

// awkward texts mean something in a DN, a filter or a URL. Each comes with a
// neighbour that it would match if it were not kept as text.
var awkward = [][2]string{
	{`o'neil, j+r`, `o'neil, j r`},
	{`#a=b`, `a=b`},
	{`x*(y)\z`, `xq(y)\z`},
	{`Zoë 李`, `Zoë 王`},
	{`a/b?c&d%41`, `a/b?c&dA`},
	{`"q" <r>;`, `q <r>;`},
}

func awkwardNames(s *session) {
	s.forEachKind(func(s *session, kind scim.Kind) {
		s.need(kind, adapters.OpCreate)
		for i, pair := range awkward {
			var both [2]stored
			var texts [2]values
			for j, text := range pair {
				texts[j] = s.everywhere(kind, text+s.tag)
				both[j] = s.create(kind, s.creation(kind, fmt.Sprintf("odd%d%d", i, j), texts[j]))
			}
			for j, resource := range both {
				s.wantValues(resource, texts[j])
				for path := range texts[j] {
					s.wantFound(fmt.Sprintf("%s eq %q", path, pair[j]), s.lookUp(kind, path, pair[j]+s.tag), resource)
				}
			}
		}
	})
}

// everywhere puts the text in each attribute that names a resource and takes it.
func (s *session) everywhere(kind scim.Kind, text string) values {
	all := values{}
	for _, path := range []scim.Path{scim.PathUserName, scim.PathDisplayName, scim.PathExternalID} {
		if s.writable(kind, path) && accepts(s.attribute(kind, path), text) {
			all[path] = scim.String(text)
		}
	}
	return all
}

func selections(s *session) {
	s.need(scim.User, adapters.OpCreate)
	given := s.samples(scim.User, "ann")
	if s.writable(scim.User, scim.PathManager) {
		given[scim.PathManager] = link(s.user("boss", nil))
	}
	user := s.user("ann", given)
	if s.supports(scim.Group, adapters.OpCreate) && s.writable(scim.Group, scim.PathMembers) {
		s.wantSelectable(s.group("team", user))
	}
	s.wantSelectable(user)
}

// wantSelectable checks that each attribute comes back whatever else is selected.
func (s *session) wantSelectable(r stored) {
	whole := s.get(r)
	collection, _ := s.collection(r.kind)
	all := []scim.Selection{
		scim.Only(), scim.Only(pathVersion), scim.Except(scim.PathMembers, scim.PathGroups), scim.Except(namePaths[r.kind]),
	}
	for _, path := range collection.Type.Paths() {
		all = append(all, scim.Only(path))
	}
	for _, selection := range all {
		part, err := s.backend.Get(s.ctx, r.kind, r.ID, selection)
		s.must("get", err)
		s.wantPartOf(whole, part, selection)
		if !s.supports(r.kind, adapters.OpSearch) {
			continue
		}
		part = s.search(adapters.Query{Kind: r.kind, IDs: ids(r), Returns: selection})[r.ID]
		// A search may leave out a revision that was not asked for.
		part.Revision = cmp.Or(part.Revision, whole.Revision)
		s.wantPartOf(whole, part, selection)
	}
}

func (s *session) wantPartOf(whole stored, part scim.Resource, selection scim.Selection) {
	s.Helper()
	if part.ID != whole.ID || part.Revision != whole.Revision {
		s.Errorf("with selection %+v: got id %q and revision %q, want %q and %q", selection, part.ID, part.Revision, whole.ID, whole.Revision)
	}
	collection, _ := s.collection(whole.kind)
	for _, path := range collection.Type.Paths() {
		if selection.Has(path) && !includes(part.Get(path), whole.Get(path)) {
			s.Errorf("%s with selection %+v: got %v, want %v", path, selection, part.Get(path), whole.Get(path))
		}
	}
}

func resultsBelongToTheCaller(s *session) {
	s.need(scim.User, adapters.OpCreate)
	change := s.creation(scim.User, "ann", s.samples(scim.User, "ann"))
	created := s.create(scim.User, change)
	read := s.get(created)
	before := read
	before.Attributes = read.Attributes.Clone()

	scribbleOn(change.Attributes)
	scribbleOn(created.Attributes)
	scribbleOn(read.Attributes)
	s.wantUnchanged(before)
	scribbleOn(s.lookUp(scim.User, scim.PathID, created.ID)[created.ID].Attributes)
	s.wantUnchanged(before)
}

func scribbleOn(value scim.Value) {
	for _, element := range scim.Elements(value) {
		object, _ := element.(scim.Object)
		for name, part := range object {
			scribbleOn(part)
			object[name] = scim.String("scribble")
		}
	}
}
