-- Wireshark's dissector for the frames of a cr-node run: wireshark -X lua_script:crnode.lua frames.pcapng
local crnode = Proto("crnode", "cr-node frame")

---@type table<integer, string>
local fates = { [0] = "nack", "ack", "collision", "primary" }

---@type { field: ProtoField, at: integer, size: integer }[]
local head = {
  { field = ProtoField.uint8("crnode.version", "Version"), at = 0, size = 1 },
  { field = ProtoField.uint8("crnode.fate", "Fate", base.DEC, fates), at = 1, size = 1 },
  { field = ProtoField.uint8("crnode.primary", "From a primary"), at = 2, size = 1 },
  { field = ProtoField.uint16("crnode.link", "Link"), at = 4, size = 2 },
  { field = ProtoField.uint16("crnode.band", "Band"), at = 6, size = 2 },
  { field = ProtoField.uint64("crnode.slot", "Slot"), at = 8, size = 8 },
  { field = ProtoField.uint32("crnode.sequence", "Sequence number"), at = 16, size = 4 },
  { field = ProtoField.uint64("crnode.frequency", "Frequency (Hz)"), at = 20, size = 8 },
}
local head_size = 28
local payload = ProtoField.bytes("crnode.payload", "Payload")

local fields = { payload }
for _, part in ipairs(head) do
  table.insert(fields, part.field)
end
crnode.fields = fields

---@param bytes Tvb
---@param packet Pinfo
---@param root TreeItem
---@return integer
function crnode.dissector(bytes, packet, root)
  if bytes:len() < head_size or bytes(0, 1):uint() ~= 1 then
    return 0
  end
  local tree = root:add(crnode, bytes())
  for _, part in ipairs(head) do
    tree:add(part.field, bytes(part.at, part.size))
  end
  if bytes:len() > head_size then
    tree:add(payload, bytes(head_size))
  end
  packet.cols.protocol = "cr-node"
  packet.cols.src = "link " .. bytes(4, 2):uint()
  packet.cols.dst = "band " .. bytes(6, 2):uint()
  packet.cols.info = string.format("slot %s, sequence %s, %s",
    tostring(bytes(8, 8):uint64()), tostring(bytes(16, 4):uint64()), fates[bytes(1, 1):uint()] or "?")
  return bytes:len()
end

DissectorTable.get("wtap_encap"):add((wtap_encaps or wtap).USER0, crnode)
