import { once } from "node:events";
import modbus from "modbus-serial";
import { freePort } from "../../../infra/services/ports.ts";
import { handshakeTags } from "../../../proto/model/drivers/handshake.ts";
import { PlcProgram } from "./program.ts";

const unit = 3;
const block = 100;
const blockTags = [...handshakeTags, "pause", "paused"];
/** The machine's own registers, from 200. Floats have their low word first. */
const layout = { length: 0, measured: 4, level: 8, label: 10, end: 74 };

/** A PLC behind a Modbus TCP server. `settings` and `signal` are as a plant file has them. */
export class ModbusDevice {
  readonly program = new PlcProgram().run();
  /** Plain memory, for every address that the program does not have. */
  readonly memory = { coil: new Map(), discreteInput: new Map(), holding: new Map(), input: new Map() };
  private server: InstanceType<typeof modbus.ServerTCP> | undefined;

  static async start() {
    const device = new ModbusDevice(await freePort());
    await device.start();
    return device;
  }

  private constructor(readonly port: number) {}

  get address() {
    return { type: "modbus", host: "127.0.0.1", port: this.port, unit, countFrom: 0 };
  }

  get settings() {
    return {
      ...this.address,
      wordOrder: "little",
      handshake: block,
      write: [
        { to: { holding: 200, type: "float32" }, value: "$length" },
        { to: { holding: 205, type: "text", length: 64 }, value: "$label" },
      ],
      outputs: { measured: { holding: 202, type: "float32" } },
      outcomes: { 0: "ok", 1: "defect" },
      faults: { 7: "The blade is broken." },
    };
  }

  get signal() {
    return { ...this.address, tag: { holding: 204, type: "int16" }, every: "20ms" };
  }

  get connections() {
    return this.server?.socks.size ?? 0;
  }

  async start() {
    const plain = (table) => (address) => {
      if (address >= 1000) throw { modbusErrorCode: 2 };
      return this.memory[table].get(address) ?? 0;
    };
    const vector = {
      getCoil: plain("coil"),
      getDiscreteInput: plain("discreteInput"),
      getInputRegister: plain("input"),
      getHoldingRegister: (address) => this.read(address) ?? plain("holding")(address),
      setCoil: (address, value) => void this.memory.coil.set(address, value),
      setRegister: (address, word) => this.write(address, [word]),
      setRegisterArray: (address, words) => this.write(address, words),
    };
    this.server = new modbus.ServerTCP(vector, { host: "127.0.0.1", port: this.port, unitID: unit });
    await once(this.server, "initialized");
  }

  /** The server goes, with its connections. The program runs on. */
  async stop() {
    const { server } = this;
    this.server = undefined;
    if (server) await new Promise((resolve) => server.close(resolve));
  }

  async close() {
    this.program.halt();
    await this.stop();
  }

  private image() {
    const { length, measured, level, label } = this.program.tags;
    const bytes = Buffer.alloc(layout.end);
    bytes.writeFloatLE(length, layout.length);
    bytes.writeFloatLE(measured, layout.measured);
    bytes.writeInt16LE(level, layout.level);
    bytes.swap16().write(label, layout.label);
    return bytes;
  }

  private read(address) {
    const name = blockTags[address - block];
    if (name) return Number(this.program.tags[name]);
    const at = 2 * (address - 200);
    return at >= 0 && at < layout.end ? this.image().readUInt16BE(at) : undefined;
  }

  private write(address, words) {
    const { tags } = this.program;
    const name = blockTags[address - block];
    const at = 2 * (address - 200);
    if (name) tags[name] = typeof tags[name] === "boolean" ? words[0] !== 0 : words[0];
    else if (at < 0 || at >= layout.end) {
      for (const [index, word] of words.entries()) this.memory.holding.set(address + index, word);
    } else {
      const bytes = this.image();
      for (const [index, word] of words.entries()) bytes.writeUInt16BE(word, at + 2 * index);
      tags.label = bytes.toString("utf8", layout.label).replace(/\0.*/s, "");
      tags.length = bytes.swap16().readFloatLE(layout.length);
    }
  }
}
