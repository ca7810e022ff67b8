package gateway

import (
	"log/slog"
	"net/http"
	"strconv"
	"sync"

	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/scim"
)

const (
	scimMediaType = "application/scim+json"

	errorURN        = "urn:ietf:params:scim:api:messages:2.0:Error"
	listResponseURN = "urn:ietf:params:scim:api:messages:2.0:ListResponse"
	bulkResponseURN = "urn:ietf:params:scim:api:messages:2.0:BulkResponse"
)

// response is the answer to a request.
type response struct {
	status int
	// body is nil for 204 and 304.
	body           scim.Object
	location, etag string
	// sent says that another handler has written the answer.
	sent bool
}

// outcome is a response, and why it is a failure if it is one.
type outcome struct {
	response
	failure *failure
}

func (o outcome) write(w http.ResponseWriter, e endpoint) {
	if o.sent {
		return
	}
	header := w.Header()
	setUnlessEmpty := func(name, value string) {
		if value != "" {
			header.Set(name, value)
		}
	}
	setUnlessEmpty("Location", o.location)
	setUnlessEmpty("ETag", o.etag)
	if o.failure != nil && o.failure.retryAfter > 0 {
		header.Set("Retry-After", strconv.Itoa(wholeSeconds(o.failure.retryAfter)))
	}
	switch o.status {
	case http.StatusUnauthorized:
		header["Www-Authenticate"] = []string{`Bearer realm="scimgate"`, `Basic realm="scimgate", charset="UTF-8"`}
	case http.StatusMethodNotAllowed:
		header.Set("Allow", e.allowed())
	}
	// Answers depend on the credential, and hold personal data.
	header.Set("Cache-Control", "no-store")
	if o.body == nil {
		w.WriteHeader(o.status)
		return
	}
	writeJSON(w, o.status, o.body)
}

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// maxPooledBuffer keeps one huge group from pinning its memory.
const maxPooledBuffer = 1 << 20

func writeJSON(w http.ResponseWriter, status int, body scim.Object) {
	buffer, _ := buffers.Get().(*[]byte)
	*buffer = append(jsontext.Append((*buffer)[:0], body), '\n')
	w.Header().Set("Content-Type", scimMediaType)
	w.Header().Set("Content-Length", strconv.Itoa(len(*buffer)))
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_, _ = w.Write(*buffer) // if the client is gone, there is nobody to tell
	if cap(*buffer) <= maxPooledBuffer {
		buffers.Put(buffer)
	}
}

func (o outcome) level() slog.Level {
	switch {
	case o.failure != nil && o.failure.status >= http.StatusInternalServerError:
		return slog.LevelError
	case o.status >= http.StatusBadRequest && o.status != http.StatusNotFound:
		return slog.LevelWarn
	default:
		return slog.LevelInfo
	}
}

// explanation has what the client was told, and the cause that it was not.
func (o outcome) explanation() []slog.Attr {
	if o.failure == nil {
		return nil
	}
	attributes := []slog.Attr{slog.String("detail", o.failure.detail)}
	if o.failure.cause != nil {
		attributes = append(attributes, slog.String("cause", o.failure.cause.Error()))
	}
	return attributes
}

func number(n int) scim.Number {
	return scim.Number(strconv.Itoa(n))
}

func stringList(texts ...string) scim.List {
	list := make(scim.List, len(texts))
	for i, text := range texts {
		list[i] = scim.String(text)
	}
	return list
}

func listResponse(resources scim.List, total int) scim.Object {
	return scim.Object{
		"schemas":      stringList(listResponseURN),
		"totalResults": number(total),
		"itemsPerPage": number(len(resources)),
		"Resources":    resources,
	}
}
