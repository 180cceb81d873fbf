package guard

import (
	"net/http"
	"strings"
	"time"

	"github.com/vmware/govmomi/vapi/crypto"

	"github.com/vauthz/vauthz/internal/protocol/backend"
	"github.com/vauthz/vauthz/internal/protocol/vapi"
)

const (
	keyProvidersPath = "/api/vcenter/crypto-manager/kms/providers"
	keyBackupPath    = "/cryptomanager/kms/"

	manageKeyServers    = "Cryptographer.ManageKeyServers"
	backupTokenLifetime = time.Minute
)

var keyProviderRoutes = routes{
	"POST " + keyProvidersPath:                   postKeyProvider,
	"DELETE " + keyProvidersPath + "/{provider}": checked(onKeyProvider),
}

func postKeyProvider(c *restCall) error {
	c.onRoot(manageKeyServers)
	switch c.action {
	case "": // the simulator would create one even from a body that it has refused
		c.checkID("provider", bodyAs[crypto.KmsProviderCreateSpec](c).Provider)
	case "export":
		return forwardAndEdit(c, func(export *crypto.KmsProviderExport) {
			tokens := c.service.backupTokens
			expires := tokens.now().Add(backupTokenLifetime)
			export.Location.DownloadToken = crypto.KmsProviderDownloadToken{
				Token: tokens.id(c.Subject().Account(), expires.Unix()), Expiry: expires.UTC().Format(time.RFC3339),
			}
		})
	default:
		c.refusal = vapi.NotFound("operation")
	}
	return c.forward()
}

func onKeyProvider(c *restCall) {
	c.onRoot(manageKeyServers)
	c.request.RequestURI = c.request.URL.Path // where the simulator looks for the name, without unescaping it
}

// serveKeyBackup wants the token of an export. The simulator would give a backup to anyone.
func (g *Guard) serveKeyBackup(w http.ResponseWriter, r *http.Request) {
	holder := g.rest.backupTokens.holder(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "))
	caller := g.authenticator.Caller(r, backend.AuthMethods{Account: holder}, describe(r))
	if caller == nil {
		vapi.Unauthenticated(w, r)
		return
	}
	c := &restCall{Caller: caller, request: r}
	err := g.withREST(func(s *restService) error {
		c.service = s
		return checked(onKeyProvider)(c)
	})
	if err != nil {
		writeRESTError(w, r, err)
		return
	}
	relay(w, c.reply)
}
