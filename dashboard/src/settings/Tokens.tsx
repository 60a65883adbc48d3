import { useState } from "preact/hooks";
import { call } from "../api/client";
import { useQuery } from "../api/hooks";
import type { Token } from "../api/types";
import { Button, Labelled, Select, TextInput } from "../ui/controls";
import { Dialog } from "../ui/Dialog";
import { formatDate, words } from "../ui/format";
import { Card, Notice, Table } from "../ui/layout";

type Role = Token["role"];

const ROLES = [
  ["viewer", "Viewer: watches, exports and switches lasers off"],
  ["operator", "Operator: may do everything"],
] as const;

function NewToken({ onClose }: { onClose: () => void }) {
  const [name, setName] = useState("");
  const [role, setRole] = useState<Role>("viewer");
  const [secret, setSecret] = useState("");
  const create = async () => setSecret((await call("token.create", { name, role })).token);
  if (secret)
    return (
      <Dialog title={`The token of ${name}`} onClose={onClose}>
        <Labelled label="Token">
          <input readOnly value={secret} onFocus={(event) => event.currentTarget.select()} />
        </Labelled>
        <Notice level="warn">Copy it now. It is not shown again.</Notice>
      </Dialog>
    );
  return (
    <Dialog title="New token" submit="Create" onSubmit={create} stayOpen onClose={onClose}>
      <Labelled label="Name" hint="The person, screen or script. It stands in the audit trail.">
        <TextInput required value={name} onValue={setName} />
      </Labelled>
      <Labelled label="Role">
        <Select<Role> value={role} choices={ROLES} onValue={setRole} />
      </Labelled>
    </Dialog>
  );
}

export function Tokens() {
  const { data, error, reload } = useQuery("token.list", {});
  const [dialog, setDialog] = useState<Token | "new">();
  function onClose() {
    setDialog(undefined);
    reload();
  }
  return (
    <Card
      title="Tokens"
      actions={
        <Button icon="plus" onClick={() => setDialog("new")}>
          New token
        </Button>
      }
    >
      <p class="muted">
        Give each person and script a token of their own, so that the audit trail tells them apart.
      </p>
      <Notice level="bad">{error}</Notice>
      <Table label="Tokens" columns={["Name", "Role", "Created", ""]}>
        {data?.map((token) => (
          <tr key={token.name}>
            <td class="text">{token.name}</td>
            <td>{words(token.role)}</td>
            <td>{token.created === null ? "In the token file" : formatDate(token.created)}</td>
            <td class="last">
              {token.created !== null && (
                <Button
                  kind="quiet"
                  icon="trash"
                  label={`Revoke ${token.name}`}
                  onClick={() => setDialog(token)}
                />
              )}
            </td>
          </tr>
        ))}
      </Table>
      {dialog === "new" && <NewToken onClose={onClose} />}
      {typeof dialog === "object" && (
        <Dialog
          title={`Revoke ${dialog.name}?`}
          submit="Revoke"
          danger
          onSubmit={() => call("token.revoke", { name: dialog.name })}
          onClose={onClose}
        >
          <p>Whoever uses it is signed out at once.</p>
        </Dialog>
      )}
    </Card>
  );
}
