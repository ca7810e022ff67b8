package guard

import (
	"encoding/json"
	"maps"
	"slices"
	"sync"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// writeLog knows the latest write of a tenant, and whether any has begun since.
type writeLog struct {
	mu    sync.Mutex
	state writeState
}

type writeState struct {
	begun, running int
	latest         adapters.Target
	latestOn       *server
}

func (l *writeLog) begin() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.state.begun++
	l.state.running++
}

func (l *writeLog) end() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.state.running--
}

func (l *writeLog) record(on *server, kind scim.Kind, id string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.state.latest, l.state.latestOn = adapters.Target{Kind: kind, ID: id}, on
}

func (l *writeLog) snapshot() writeState {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.state
}

// ifStill calls act if no write has begun since seen, and lets none begin meanwhile.
func (l *writeLog) ifStill(seen writeState, act func() bool) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.state.begun == seen.begun && act()
}

// sameContent compares attributes, but not the order of their values, which is each server's own.
func sameContent(a, b scim.Object) bool {
	return maps.EqualFunc(a, b, func(x, y scim.Value) bool { return slices.Equal(sortedValues(x), sortedValues(y)) })
}

func sortedValues(value scim.Value) []string {
	var texts []string
	for _, element := range scim.Elements(value) {
		text, _ := json.Marshal(element) // holds only strings and booleans, in lists and maps
		texts = append(texts, string(text))
	}
	slices.Sort(texts)
	return texts
}
