package connect

import (
	"bytes"
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"strconv"

	"github.com/vmware/govmomi/vapi/rest"
	"github.com/vmware/govmomi/vim25/soap"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/privcheck"
)

// GlobalPermissions reads what SOAP cannot tell from the root folder's permissions, by the first API that the endpoint has.
func (s *Session) GlobalPermissions(ctx context.Context) (found []types.Permission, err error) {
	err = s.WithREST(ctx, func(client *rest.Client) (err error) {
		if found, err = globalsOf9(ctx, client); rest.IsStatusError(err, http.StatusNotFound) {
			found, err = globalsOfCIS(ctx, client)
		}
		return err
	})
	if err != nil && ctx.Err() == nil {
		if found, older := s.globalsOfInventoryService(ctx); older == nil {
			return found, nil
		}
	}
	return found, err
}

func permission(principal string, group bool, role string, propagate bool) (types.Permission, error) {
	id, err := strconv.ParseInt(role, 10, 32)
	if err != nil {
		err = fmt.Errorf("a global permission has the role %.40q", role)
	}
	return types.Permission{Principal: principal, Group: group, RoleId: int32(id), Propagate: propagate}, err
}

func globalsOf9(ctx context.Context, client *rest.Client) (found []types.Permission, _ error) {
	const maxPages = 10_000
	var spec struct {
		Filter  map[string][]privcheck.Object `json:"filter,omitempty"`
		Iterate map[string]string             `json:"iterate,omitempty"`
	}
	spec.Filter = map[string][]privcheck.Object{"objects": {privcheck.GlobalObject}}
	for range maxPages {
		var page struct {
			Items []struct {
				Info struct {
					Object      privcheck.Object
					Principal   struct{ Type, Name, Domain string }
					Role        string
					Propagating bool
				}
			}
			Marker string
		}
		resource := client.Resource("/api/vcenter/authorization/permissions").WithParam("action", "list")
		if err := client.Do(ctx, resource.Request(http.MethodPost, spec), &page); err != nil {
			return nil, err
		}
		for _, item := range page.Items {
			to := item.Info.Principal
			p, err := permission(cmp.Or(to.Domain, "localos")+`\`+to.Name, to.Type == "GROUP", item.Info.Role, item.Info.Propagating)
			if err != nil {
				return nil, err
			}
			if item.Info.Object == privcheck.GlobalObject {
				found = append(found, p)
			}
		}
		if page.Marker == "" {
			return found, nil
		}
		spec.Filter, spec.Iterate = nil, map[string]string{"marker": page.Marker}
	}
	return nil, fmt.Errorf("the list has no end after %d pages", maxPages)
}

func globalsOfCIS(ctx context.Context, client *rest.Client) (found []types.Permission, _ error) {
	var all []struct {
		Resource  privcheck.Object `json:"resource_id"`
		Roles     []string         `json:"role_id"`
		Propagate bool
		Principal struct {
			Type  string
			User  string `json:"user_name"`
			Group string `json:"group_name"`
		}
	}
	if err := client.Do(ctx, client.Resource("/com/vmware/cis/authz/permission").WithAction("list-detail").Request(http.MethodPost), &all); err != nil {
		return nil, err
	}
	for _, entry := range all {
		for _, role := range entry.Roles {
			p, err := permission(cmp.Or(entry.Principal.User, entry.Principal.Group), entry.Principal.Type == "GROUP", role, entry.Propagate)
			if err != nil {
				return nil, err
			}
			if entry.Resource.ID == "global-permission" {
				found = append(found, p)
			}
		}
	}
	return found, nil
}

// An inventoryCall is any of the three requests to the inventory service.
type inventoryCall struct {
	XMLName  xml.Name
	This     types.ManagedObjectReference `xml:"_this"`
	User     string                       `xml:"username,omitempty"`
	Password string                       `xml:"password,omitempty"`
}

type inventoryReply struct {
	XMLName xml.Name
	Entries []struct {
		Name      string   `xml:"principal>name"`
		Group     bool     `xml:"principal>group"`
		Roles     []string `xml:"roles"`
		Propagate bool     `xml:"propagate"`
	} `xml:"returnval"`
}

func (s *Session) globalsOfInventoryService(ctx context.Context) (found []types.Permission, _ error) {
	client := s.NewServiceClient("/invsvc/vmomi/sdk", "inventoryservice")
	client.Jar, _ = cookiejar.New(nil) // it has a login of its own, which vCenter's cookie would spoil
	s.endpoint.makePatient(client)
	sessions := types.ManagedObjectReference{Type: "InventoryServiceSessionManager", Value: "sessionManager"}
	password, _ := s.endpoint.URL.User.Password()
	if _, err := invoke(ctx, client, "InventoryServiceLogin", inventoryCall{This: sessions, User: s.User(), Password: password}); err != nil {
		return nil, err
	}
	defer func() {
		ctx, cancel := Tidily(ctx)
		defer cancel()
		_, _ = invoke(ctx, client, "InventoryServiceLogout", inventoryCall{This: sessions})
	}()
	service := types.ManagedObjectReference{Type: "AuthorizationService", Value: "authorizationService"}
	reply, err := invoke(ctx, client, "AuthorizationService.GetGlobalAccessControlList", inventoryCall{This: service})
	for _, entry := range reply.Entries {
		for _, role := range entry.Roles {
			p, invalid := permission(entry.Name, entry.Group, role, entry.Propagate)
			found, err = append(found, p), cmp.Or(err, invalid)
		}
	}
	return found, err
}

func invoke(ctx context.Context, client *soap.Client, method string, call inventoryCall) (inventoryReply, error) {
	call.XMLName = xml.Name{Space: "urn:inventoryservice", Local: method}
	text, err := xml.Marshal(call)
	if err != nil {
		return inventoryReply{}, err
	}
	text = fmt.Appendf(nil, `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>%s</Body></Envelope>`, text)
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, client.URL().String(), bytes.NewReader(text))
	if err != nil {
		return inventoryReply{}, err
	}
	request.Header.Set("Content-Type", `text/xml; charset="utf-8"`)
	request.Header.Set("Soapaction", "urn:inventoryservice/4.0")
	var envelope struct {
		Body struct {
			Reply inventoryReply `xml:",any"`
		}
	}
	err = client.Do(ctx, request, func(response *http.Response) error { return xml.NewDecoder(response.Body).Decode(&envelope) })
	if err == nil && envelope.Body.Reply.XMLName.Local != method+"Response" {
		err = errors.New("the inventory service refused " + method)
	}
	return envelope.Body.Reply, err
}
