// Package invsvc serves the private APIs by which global permissions were managed before
// vSphere 9: the inventory service's MOB pages and SOAP, and their form under /rest. It only
// translates: every check and change is made by the caller that the SOAP server hands it.
package invsvc

import (
	"net/http"

	"github.com/vauthz/vauthz/internal/protocol/backend"
)

// Register adds the routes to mux.
func Register(mux *http.ServeMux, front backend.Authenticator) {
	pages := mob{sessions{front, "vmware_debug_session", mobPath}}
	for _, path := range []string{mobPath, mobPath + "/{$}"} {
		mux.HandleFunc("GET "+path, asPage(pages.show))
		mux.HandleFunc("POST "+path, asPage(pages.invoke))
	}
	mux.HandleFunc("GET "+mobPath+"/logout", asPage(pages.logOut))

	// A cookie of its own keeps a browser's login to the pages from serving where no nonce is asked for.
	mux.Handle("POST "+soapPath, soapEndpoint{sessions{front, "vmware_invsvc_session", soapPath}})

	mux.Handle(restPath, restEndpoint{front})
	mux.Handle(restPath+"/{id...}", restEndpoint{front})
}
