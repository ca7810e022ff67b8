package bulk

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/scim"
)

// The errors of [Schedule.Resolve] that are no fault of the operation itself.
var (
	ErrCircular  = errors.New("its bulkId references form a circle; create the resources first, and link them with a PATCH")
	ErrDependent = errors.New("it refers to a resource that was not created")
)

// Schedule hands out the operations of a request in batches. The outcome is that
// of running them one by one in order, except that each waits for what it refers to.
type Schedule struct {
	pending []*Operation
	// creates has the POST for each bulkId until that has run; ids then has the id, if it made one.
	creates map[string]*Operation
	ids     map[string]string
}

// NewSchedule starts on the request's operations.
func NewSchedule(request *Request) *Schedule {
	s := &Schedule{pending: slices.Clone(request.Operations), creates: map[string]*Operation{}, ids: map[string]string{}}
	for _, operation := range s.pending {
		if operation.Method == http.MethodPost && operation.BulkID != "" {
			s.creates[operation.BulkID] = operation
		}
	}
	return s
}

// Next returns up to limit operations that can run at once, or none at the end.
// All must be reported to [Schedule.Done] before the next call.
func (s *Schedule) Next(limit int) []*Operation {
	var batch []*Operation
	claimed, waitedOn := map[string]bool{}, map[string]bool{}
	for _, operation := range s.pending {
		// Later writes to a resource keep their place behind one that waits. A POST
		// is no such write, whatever its path, and may be what the other waits for.
		if s.waits(operation) || waitedOn[operation.ID] && operation.Method != http.MethodPost {
			waitedOn[operation.ID] = operation.ID != ""
			continue
		}
		claim := operation.claim()
		if len(batch) > 0 && (claim == "" || claimed[claim] || !operation.isLike(batch[0])) {
			break
		}
		batch, claimed[claim] = append(batch, operation), true
		if claim == "" || len(batch) == limit {
			break
		}
	}
	if len(batch) == 0 && len(s.pending) > 0 {
		batch = []*Operation{s.firstInCircle()}
	}
	s.pending = slices.DeleteFunc(s.pending, func(operation *Operation) bool { return slices.Contains(batch, operation) })
	return batch
}

func (s *Schedule) waits(operation *Operation) bool {
	return slices.ContainsFunc(operation.references, func(bulkID string) bool { return s.creates[bulkID] != nil })
}

// firstInCircle is for when all that is left waits. Failing one create releases the rest.
func (s *Schedule) firstInCircle() *Operation {
	operation, seen := s.pending[0], map[*Operation]bool{}
	for !seen[operation] {
		seen[operation] = true
		i := slices.IndexFunc(operation.references, func(bulkID string) bool { return s.creates[bulkID] != nil })
		operation = s.creates[operation.references[i]]
	}
	return operation
}

// Resolve puts ids in place of the operation's references.
func (s *Schedule) Resolve(operation *Operation) error {
	if s.waits(operation) {
		return ErrCircular
	}
	for _, bulkID := range operation.references {
		switch id, known := s.ids[bulkID]; {
		case !known:
			return scim.Errorf(scim.InvalidValue, "No POST in this request has the bulkId %.100q.", bulkID)
		case id == "":
			return fmt.Errorf("%w, bulkId %.100q", ErrDependent, bulkID)
		}
	}
	if len(operation.references) > 0 {
		operation.rewrite(func(bulkID string) string { return s.ids[bulkID] })
	}
	return nil
}

// Done records the id that an operation created, or "" if it created none.
func (s *Schedule) Done(operation *Operation, id string) {
	if s.creates[operation.BulkID] == operation {
		delete(s.creates, operation.BulkID)
		s.ids[operation.BulkID] = id
	}
}

func (o *Operation) isLike(other *Operation) bool {
	return o.Method == other.Method && strings.EqualFold(o.Endpoint, other.Endpoint)
}

// claim names all that the operation can affect, among others that are like it.
// It is "" if that is not known: a rename frees a name that the next may take,
// and a change to one group may open or close a circle through another.
func (o *Operation) claim() string {
	isUser := strings.EqualFold(o.Endpoint, "Users")
	data, _ := o.Data.(scim.Object)
	switch {
	case o.Method == http.MethodPost && isUser:
		return strings.ToLower(textOf(data, "userName"))
	case o.Method == http.MethodPost:
		return strings.ToLower(textOf(data, "displayName"))
	case o.Method == http.MethodDelete:
		return strings.ToLower(o.ID)
	case isUser && !strings.Contains(strings.ToLower(string(jsontext.Append(nil, data))), "username"):
		return strings.ToLower(o.ID)
	default:
		return ""
	}
}
