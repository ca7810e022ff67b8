// Package paging reads a list to its end, in whichever way the API divides it.
package paging

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/scimgate/scimgate/adapters/rest/internal/field"
	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/internal/setting"
)

// Style is a way to divide a list.
type Style string

// The styles of paging.
const (
	None   Style = "none"
	Offset Style = "offset"
	Page   Style = "page"
	Cursor Style = "cursor"
	Link   Style = "link"
)

const defaultSize = 100

// Config says how an API divides its lists.
type Config struct {
	// Style has no default: a wrong guess would cut lists short.
	Style Style `toml:"style,shorthand"`
	// Param is the query parameter for the offset, page number or cursor.
	Param string `toml:"param"`
	// First is the first offset or page number.
	First     *int   `toml:"first"`
	SizeParam string `toml:"size_param"`
	Size      int    `toml:"size"`
	// NextField holds the next cursor, or the next link in place of the Link header.
	NextField string `toml:"next_field"`
	// TotalField or TotalHeader holds the length of the whole list.
	TotalField  string `toml:"total_field"`
	TotalHeader string `toml:"total_header"`
}

// Pager is a [Config] that is ready for use.
type Pager struct {
	// Key is the config key of the table.
	Key         string
	config      Config
	first       int
	next, total field.Path
}

// New checks the table at key. Its error is [setting.Problems].
func New(key string, config Config) (Pager, error) {
	var problems setting.Problems
	pager := Pager{Key: key, config: config}
	pager.config.Size = cmp.Or(config.Size, defaultSize)
	if config.First != nil {
		pager.first = *config.First
	} else if config.Style == Page {
		pager.first = 1
	}
	var err error
	pager.next, err = field.Parse(config.NextField)
	problems.Nest("next_field", err)
	pager.total, err = field.Parse(config.TotalField)
	problems.Nest("total_field", err)

	if !slices.Contains([]Style{None, Offset, Page, Cursor, Link}, config.Style) {
		problems.Add("style", `must say how the API divides a list: "offset", "page", "cursor", "link" or "none"`)
	}
	if config.Param == "" && (pager.byPosition() || config.Style == Cursor) {
		problems.Add("param", "is required: the query parameter that takes the %s", config.Style)
	}
	if config.NextField == "" && config.Style == Cursor {
		problems.Add("next_field", "is required: the field that holds the next cursor")
	}
	if config.Size < 0 {
		problems.Add("size", "must be positive")
	}
	return pager, problems.Err()
}

// WithSize returns the pager with another page size.
func (p Pager) WithSize(size int) Pager {
	p.config.Size = size
	return p
}

// byPosition reports whether items move to earlier pages when one is deleted.
func (p Pager) byPosition() bool {
	return p.config.Style == Offset || p.config.Style == Page
}

// First returns the request for the first page of a list.
func (p Pager) First(list httpapi.Request) httpapi.Request {
	return p.at(list, 0, 0)
}

// at returns the request for the page that follows so many pages and items.
func (p Pager) at(list httpapi.Request, pages, items int) httpapi.Request {
	if p.config.SizeParam != "" {
		list = list.With(httpapi.Param(p.config.SizeParam, strconv.Itoa(p.config.Size)))
	}
	switch p.config.Style {
	case Offset:
		return list.With(httpapi.Param(p.config.Param, strconv.Itoa(p.first+items)))
	case Page:
		return list.With(httpapi.Param(p.config.Param, strconv.Itoa(p.first+pages)))
	default:
		return list
	}
}
