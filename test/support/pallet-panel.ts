import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { Browser } from "./opcua.ts";
import type { PalletLine } from "./pallet-line.ts";
import { until } from "./wait.ts";

const wholeLine = ["Lines", "fastory"];
const station = ["Resources", "SimROB4"];
const execute = ["BaseStateMachine", "MachineState", "ExecuteState"];

/** An operator's panel for the pallet line. It speaks only OPC UA, to the site and to the edge. */
export class PalletPanel {
  static async connect(line: PalletLine) {
    const { ready, data } = line.plant;
    const clients = [];
    for (const url of [ready.opcua.fastory, ready.opcua.SimROB4]) {
      const client = await Browser.connect(url, join(data, "panel"));
      onTestFinished(() => client.close());
      clients.push(client);
    }
    return new PalletPanel(line, clients[0], clients[1]);
  }

  private constructor(
    private readonly line: PalletLine,
    private readonly site: Browser,
    private readonly edge: Browser,
  ) {}

  /** Each while pallets move. It shows that all stands still, and lets go again. */
  async holdLineAndStation(): Promise<void> {
    await this.hold(this.site, wholeLine, "HOLD by OPC UA");
    await this.hold(this.edge, station, "SimROB4");
  }

  private async hold(client: Browser, unit: string[], reason: string): Promise<void> {
    const { line, site, edge } = this;
    const lineIs = (state) =>
      until(`the line is ${state}`, async () => (await site.read([...wholeLine, "State"])) === state);
    const secondsHeld = () => site.read([...wholeLine, "Admin", "SecondsInState", "HELD"]);
    const give = await client.caller([...unit, ...execute]);
    await until("a pallet moves", async () => (await line.record()).moving > 0);
    expect(await give("Hold")).toBe("Good");
    await lineIs("HELD");
    const [before, since] = [await line.record(), await secondsHeld()];
    expect(before.moving).toBe(0);
    expect(before.pallets.some(({ isOnLine }) => isOnLine)).toBe(true);
    expect(await site.read([...wholeLine, "Reason"])).toContain(reason);
    const members = await site.read([...wholeLine, "Members"]);
    const states = await edge.session.read(members.map((id) => ({ nodeId: `ns=2;s=Resources/${id}/State` })));
    expect(states.map(({ value }) => value.value)).toEqual(members.map(() => "HELD"));

    await until("it has stood for the time of several transfers", async () => (await secondsHeld()) > since + 0.3);
    expect(await line.record()).toEqual(before);
    expect(await give("Unhold")).toBe("Good");
    await lineIs("EXECUTE");
  }
}
