package ldapserver

import (
	"errors"
	"slices"
	"sync/atomic"
)

// Errors with which an Interceptor withholds the answer.
var (
	ErrHangUp  = errors.New("close the connection")
	ErrSilence = errors.New("never answer")
)

// Interceptor scripts a request. It can answer in the directory's place, or call next and then change or
// withhold the answer. If it blocks, it must be released before the server is closed.
type Interceptor func(r *Request, next Handler) (Response, error)

// Intercept passes every request through f, ahead of earlier interceptors, until remove is called.
func (s *Server) Intercept(f Interceptor) (remove func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.interceptors = append(s.interceptors, &f)
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.interceptors = slices.DeleteFunc(s.interceptors, func(other *Interceptor) bool { return other == &f })
	}
}

// Fail answers every request of one kind with err, without carrying it out, until remove is called.
func (s *Server) Fail(op Op, err error) (remove func()) {
	return s.failIf(err, func(r *Request) bool { return r.Op == op })
}

// FailOnce is Fail for only the next such request.
func (s *Server) FailOnce(op Op, err error) {
	var done atomic.Bool
	s.failIf(err, func(r *Request) bool { return r.Op == op && done.CompareAndSwap(false, true) })
}

// Requests returns the recorded requests of the given kinds, or of all, in the order of their arrival.
func (s *Server) Requests(ops ...Op) []*Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.requests), func(r *Request) bool { return len(ops) > 0 && !slices.Contains(ops, r.Op) })
}

// ClearRequests empties the record.
func (s *Server) ClearRequests() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests = nil
}

func (s *Server) failIf(err error, applies func(*Request) bool) (remove func()) {
	return s.Intercept(func(r *Request, next Handler) (Response, error) {
		if applies(r) {
			return Response{}, err
		}
		return next(r)
	})
}

func (s *Server) dispatch(r *Request) (Response, error) {
	s.mu.Lock()
	if s.options.Record {
		recorded := *r
		recorded.Session = new(*r.Session) // The live one goes on changing.
		s.requests = append(s.requests, &recorded)
	}
	handler := Handler(s.answer)
	for _, intercept := range s.interceptors {
		next := handler
		handler = func(r *Request) (Response, error) { return (*intercept)(r, next) }
	}
	s.mu.Unlock()
	return handler(r)
}
