import { type StatusCode, StatusCodes, type Variant } from "node-opcua";
import type { Agent } from "../../agents/runtime/agent.ts";
import type { Hosted } from "../../agents/runtime/host.ts";
import { MillwrightError, messageOf } from "../../proto/errors.ts";
import type { CallControl } from "../../proto/model/call.ts";
import { callerId } from "../../proto/model/values.ts";
import type { CallView } from "../../proto/model/views.ts";
import type { PackmlCommand } from "../../proto/packml/states.ts";
import { callOutputs, type Outputs, outputsOfCall, RefusedCall, resultOf, statusCodeOf } from "./answers.ts";
import type { Field, Method } from "./nodes.ts";
import { ask, type CallRequest, idOrDrawn, runCall, startCall } from "./requests.ts";

export interface Input extends Field {
  /** Only marks the guilty arguments after a refusal. The agent alone decides what it takes. */
  accepts?(value: unknown): boolean;
}

/** What a skill or a recipe adds to a call. */
export interface Callable {
  inputs: Input[];
  requestOf(values: unknown[]): Omit<CallRequest, "id">;
}

export interface Definition extends Omit<Method, "run" | "inputs"> {
  inputs: Input[];
  answer(values: unknown[]): Promise<Outputs>;
}

export const idInput = (name: string): Input => ({
  name,
  description: "Your id for this request. The same id again gets the first answer. If empty, one is drawn.",
  accepts: (id) => id === "" || callerId.safeParse(id).success,
});

const callInput: Input = { name: "CallId", description: "The call's id." };
export const reasonInput: Input = { name: "Reason", description: "Why, for the record. It may be empty." };

const controls: Record<CallControl, { name: string; description: string }> = {
  hold: { name: "HoldCall", description: "Pauses a call before its next action." },
  resume: { name: "ResumeCall", description: "Lets a held call go on." },
  stop: { name: "StopCall", description: "Lets a call's running actions end, and cleans up." },
  abort: { name: "AbortCall", description: "Interrupts a call's running actions, and does not clean up." },
};

/** The methods of one resource. Each is a request to its agent. */
export class Methods {
  constructor(
    private readonly hosted: Hosted<Agent>,
    private readonly failed: (error: unknown) => void,
    private readonly refused: (reason: string, call?: CallView) => void,
  ) {}

  calls({ inputs, requestOf }: Callable): Method[] {
    const method = (name: string, description: string, make: typeof runCall): Method =>
      this.method({
        name,
        description,
        inputs: [idInput("CallId"), ...inputs],
        outputs: callOutputs,
        answer: async ([id, ...values]) => {
          const call = await make(this.hosted, { ...requestOf(values), id: idOrDrawn(id) });
          if (call.result?.kind === "refusal") throw new RefusedCall(call, call.result.reason);
          return outputsOfCall(call);
        },
      });
    return [
      method("Run", "Makes a call, and returns when it has ended or is in doubt.", runCall),
      method("Start", "Makes a call, and returns as soon as it is on disk.", startCall),
    ];
  }

  status(): Method {
    return this.method({
      name: "GetCallStatus",
      description: "Tells what became of a call.",
      inputs: [callInput],
      outputs: callOutputs,
      answer: async ([call]) => outputsOfCall(await ask(this.hosted, "status", { call })),
    });
  }

  control(control: CallControl): Method {
    return this.method({
      ...controls[control],
      inputs: [idInput("CommandId"), callInput, reasonInput],
      outputs: callOutputs,
      answer: async ([id, call, why]) => {
        const request = { id: idOrDrawn(id), call, control, by: "OPC UA", reason: why || undefined };
        return outputsOfCall(await ask(this.hosted, "control", request));
      },
    });
  }

  command(command: PackmlCommand): Method {
    return this.method({
      name: command.charAt(0) + command.slice(1).toLowerCase(),
      description: `Gives the PackML command ${command}.`,
      inputs: [idInput("CommandId"), reasonInput],
      outputs: [
        { name: "State", description: "The PackML state that the command led to." },
        { name: "Reason", description: "The reason for that state, or why the command was refused." },
      ],
      answer: async ([id, why]) => {
        const request = { id: idOrDrawn(id), command, by: "OPC UA", reason: why || undefined };
        const { state, reason } = await ask(this.hosted, "command", request);
        return { State: state, Reason: reason };
      },
    });
  }

  method({ answer, ...method }: Definition): Method {
    const run: Method["run"] = async (variants) => {
      const values = variants.map(contentOf);
      try {
        return resultOf(StatusCodes.Good, method.outputs, await answer(values));
      } catch (error) {
        if (!(error instanceof MillwrightError)) this.failed(error);
        const reason = messageOf(error);
        const call = error instanceof RefusedCall ? error.call : undefined;
        const statusCode = statusCodeOf(error);
        // Many clients drop the outputs that come with a bad status, so the reason is also left in a variable.
        this.refused(reason, call);
        return {
          ...resultOf(statusCode, method.outputs, call === undefined ? { Reason: reason } : outputsOfCall(call)),
          inputArgumentResults: statusCode === StatusCodes.BadInvalidArgument ? blame(method.inputs, values) : [],
        };
      }
    };
    return { ...method, run };
  }
}

/** OPC UA has a null string beside the empty one. */
function contentOf({ value }: Variant): unknown {
  return value ?? "";
}

function blame(inputs: Input[], values: unknown[]): StatusCode[] {
  return inputs.map(({ accepts }, index) =>
    accepts?.(values[index]) === false ? StatusCodes.BadOutOfRange : StatusCodes.Good,
  );
}
