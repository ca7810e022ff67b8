package adaptertest

import (
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// values are attributes by path. In an edit, nil clears one.
type values map[scim.Path]scim.Value

// creation builds the change that creates a resource with a tagged name, the
// given values, and samples of whatever else the backend requires.
func (s *session) creation(kind scim.Kind, name string, given values) adapters.Change {
	s.Helper()
	s.need(kind, adapters.OpCreate)
	collection, _ := s.collection(kind)
	attributes := scim.Object{}
	for path, value := range s.samples(kind, name) {
		if collection.Type.Attribute(path).Required {
			attributes.Set(path, value)
		}
	}
	attributes.Set(namePaths[kind], scim.String(name+s.tag))
	for path, value := range given {
		attributes.Set(path, value)
	}
	changed := slices.DeleteFunc(collection.Type.Paths(), func(path scim.Path) bool { return attributes.Get(path) == nil })
	return adapters.Change{Attributes: attributes, Changed: changed}
}

func (s *session) tryCreate(kind scim.Kind, change adapters.Change) (stored, error) {
	resource, err := s.backend.Create(s.ctx, kind, change, everything)
	if err == nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.created = append(s.created, adapters.Target{Kind: kind, ID: resource.ID})
	}
	return stored{resource, kind}, err
}

func (s *session) create(kind scim.Kind, change adapters.Change) stored {
	s.Helper()
	created, err := s.tryCreate(kind, change)
	s.must("create "+change.Attributes.Text(namePaths[kind].Name), err)
	s.wantWellFormed(created.Resource, true)
	return created
}

func (s *session) user(name string, given values) stored {
	s.Helper()
	return s.create(scim.User, s.creation(scim.User, name, given))
}

func (s *session) group(name string, members ...stored) stored {
	s.Helper()
	s.needWritable(scim.Group, scim.PathMembers)
	change := s.creation(scim.Group, name, nil)
	change.Members.Add = ids(members...)
	return s.create(scim.Group, change)
}

// get reads the resource afresh.
func (s *session) get(r stored) stored {
	s.Helper()
	s.need(r.kind, adapters.OpGet)
	resource, err := s.backend.Get(s.ctx, r.kind, r.ID, everything)
	s.must("get "+r.name(), err)
	s.wantWellFormed(resource, true)
	if resource.ID != r.ID {
		s.Fatalf("asked for id %q, got %q", r.ID, resource.ID)
	}
	return stored{resource, r.kind}
}

// editing builds the update that sets values and changes members.
func (s *session) editing(r stored, given values, members adapters.MemberChange) adapters.Update {
	s.Helper()
	s.need(r.kind, adapters.OpUpdate)
	return adapters.Update{
		Target: r.target(),
		Reads:  scim.Except(scim.PathMembers, scim.PathGroups),
		Edit: func(current scim.Resource) (adapters.Change, error) {
			change := changeTo(current, given)
			change.Members = members
			return change, nil
		},
	}
}

func (s *session) setting(r stored, given values) adapters.Update {
	s.Helper()
	return s.editing(r, given, adapters.MemberChange{})
}

func (s *session) adding(group stored, members ...stored) adapters.Update {
	s.Helper()
	return s.editing(group, nil, adapters.MemberChange{Add: ids(members...)})
}

func changeTo(current scim.Resource, given values) adapters.Change {
	change := adapters.Change{Attributes: current.Attributes.Clone()}
	change.Attributes.Set(scim.PathMembers, nil)
	change.Attributes.Set(scim.PathGroups, nil)
	for path, value := range given {
		if !scim.Equal(current.Get(path), value) {
			change.Attributes.Set(path, value)
			change.Changed = append(change.Changed, path)
		}
	}
	return change
}

func (s *session) tryUpdate(update adapters.Update) error {
	_, err := s.backend.Update(s.ctx, update)
	return err
}

func (s *session) update(update adapters.Update) stored {
	s.Helper()
	resource, err := s.backend.Update(s.ctx, update)
	s.must("update", err)
	s.wantWellFormed(resource, true)
	if resource.ID != update.ID {
		s.Fatalf("an update turned id %q into %q", update.ID, resource.ID)
	}
	return stored{resource, update.Kind}
}

func (s *session) delete(r stored) {
	s.Helper()
	s.need(r.kind, adapters.OpDelete)
	s.must("delete "+r.name(), s.backend.Delete(s.ctx, r.target()))
}

// search returns what the query finds, by id.
func (s *session) search(query adapters.Query) map[string]scim.Resource {
	s.Helper()
	s.need(query.Kind, adapters.OpSearch)
	found := map[string]scim.Resource{}
	s.must("search", s.backend.Search(s.ctx, query, func(resource scim.Resource) { found[resource.ID] = resource }))
	for _, resource := range found {
		s.wantWellFormed(resource, query.Returns.Has(pathVersion))
	}
	return found
}

// lookUp finds the resources that have the value at path.
func (s *session) lookUp(kind scim.Kind, path scim.Path, value string) map[string]scim.Resource {
	s.Helper()
	equal := filter.Comparison{Path: path, Attribute: s.attribute(kind, path), Operator: filter.Equal, Value: scim.String(value)}
	return s.search(adapters.Query{Kind: kind, Filter: equal})
}

func ids(resources ...stored) []string {
	var all []string
	for _, resource := range resources {
		all = append(all, resource.ID)
	}
	return all
}

func link(to stored) scim.Value {
	return scim.Object{"value": scim.String(to.ID)}
}
