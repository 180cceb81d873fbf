<?xml version="1.0" encoding="UTF-8"?>
<Envelope xmlns="http://schemas.dmtf.org/ovf/envelope/1" xmlns:ovf="http://schemas.dmtf.org/ovf/envelope/1"
    xmlns:rasd="http://schemas.dmtf.org/wbem/wscim/1/cim-schema/2/CIM_ResourceAllocationSettingData"
    xmlns:vssd="http://schemas.dmtf.org/wbem/wscim/1/cim-schema/2/CIM_VirtualSystemSettingData"
    xmlns:vmw="http://www.vmware.com/schema/ovf">
  <References>
  {{- range .Files}}
    <File ovf:id="{{.ID}}" ovf:href="{{xml .Path}}"{{if gt .Size 0}} ovf:size="{{.Size}}"{{end}}/>
  {{- end}}
  </References>
  {{- with .Disks}}
  <DiskSection>
    <Info>Disks</Info>
    {{- range .}}
    <Disk ovf:diskId="{{.ID}}" ovf:capacity="{{.Capacity}}" ovf:capacityAllocationUnits="byte"
      {{- with .File}} ovf:fileRef="{{.}}" ovf:format="http://www.vmware.com/interfaces/specifications/vmdk.html#streamOptimized"{{end}}/>
    {{- end}}
  </DiskSection>
  {{- end}}
  {{- with .Networks}}
  <NetworkSection>
    <Info>Networks</Info>
    {{- range .}}
    <Network ovf:name="{{xml .}}"/>
    {{- end}}
  </NetworkSection>
  {{- end}}
  {{- if .Content.Config}}{{template "machine" .Content}}{{else}}
  <VirtualSystemCollection ovf:id="{{xml .Content.Name}}">
    <Info>A vApp</Info>
    {{- template "names" .Content}}
    {{- range .Content.Members}}{{template "machine" .}}{{end}}
  </VirtualSystemCollection>
  {{- end}}
</Envelope>

{{- define "names"}}
    <Name>{{xml .Name}}</Name>
    {{- with .Annotation}}
    <AnnotationSection>
      <Info>Notes</Info>
      <Annotation>{{xml .}}</Annotation>
    </AnnotationSection>
    {{- end}}
{{- end}}

{{- define "machine"}}
  <VirtualSystem ovf:id="{{xml .Name}}">
    <Info>A virtual machine</Info>
    {{- template "names" .}}
    <OperatingSystemSection ovf:id="1" vmw:osType="{{xml .Config.GuestId}}">
      <Info>The guest</Info>
    </OperatingSystemSection>
    <VirtualHardwareSection>
      <Info>Hardware</Info>
      <System>
        <vssd:ElementName>Virtual Hardware Family</vssd:ElementName>
        <vssd:InstanceID>0</vssd:InstanceID>
        <vssd:VirtualSystemType>{{xml .Config.Version}}</vssd:VirtualSystemType>
      </System>
      <Item>
        <rasd:ElementName>Processors</rasd:ElementName>
        <rasd:InstanceID>1</rasd:InstanceID>
        <rasd:ResourceType>3</rasd:ResourceType>
        <rasd:VirtualQuantity>{{.Config.Hardware.NumCPU}}</rasd:VirtualQuantity>
      </Item>
      <Item>
        <rasd:AllocationUnits>byte * 2^20</rasd:AllocationUnits>
        <rasd:ElementName>Memory</rasd:ElementName>
        <rasd:InstanceID>2</rasd:InstanceID>
        <rasd:ResourceType>4</rasd:ResourceType>
        <rasd:VirtualQuantity>{{.Config.Hardware.MemoryMB}}</rasd:VirtualQuantity>
      </Item>
      {{- range .Items}}
      <Item>
        {{- with .Unit}}
        <rasd:AddressOnParent>{{.}}</rasd:AddressOnParent>
        {{- end}}
        {{- with .Connection}}
        <rasd:Connection>{{xml .}}</rasd:Connection>
        {{- end}}
        <rasd:ElementName>{{xml .Name}}</rasd:ElementName>
        {{- with .Resource}}
        <rasd:HostResource>{{.}}</rasd:HostResource>
        {{- end}}
        <rasd:InstanceID>{{.ID}}</rasd:InstanceID>
        {{- with .Parent}}
        <rasd:Parent>{{.}}</rasd:Parent>
        {{- end}}
        {{- with .SubType}}
        <rasd:ResourceSubType>{{.}}</rasd:ResourceSubType>
        {{- end}}
        <rasd:ResourceType>{{printf "%d" .Type}}</rasd:ResourceType>
      </Item>
      {{- end}}
      {{- with .Config.Firmware}}
      <vmw:Config ovf:required="false" vmw:key="firmware" vmw:value="{{xml .}}"/>
      {{- end}}
    </VirtualHardwareSection>
  </VirtualSystem>
{{- end}}
