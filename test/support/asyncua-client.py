"""An OPC UA client that shares no code with the server. It does one named thing, and prints what it saw as JSON."""

import asyncio
import json
import logging
import sys
import traceback

from asyncua import Client, ua

logging.disable(logging.CRITICAL)

EXECUTE = "BaseStateMachine/MachineState/ExecuteState"


class Recorder:
    def __init__(self):
        self.events, self.values = [], []

    def event_notification(self, event):
        self.events.append(event)

    def datachange_notification(self, _node, value, _data):
        self.values.append(value)


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.02)
    return condition()


def connect(url):
    return Client(url, timeout=30)


def at(client, path):
    return client.get_node(ua.NodeId(path, 2))


async def name(node):
    return (await node.read_browse_name()).Name


async def names(nodes):
    return [await name(node) for node in nodes]


async def ancestry(client, node):
    found = [client.get_node(await node.read_type_definition())]
    while bases := await found[-1].get_referenced_nodes(ua.ObjectIds.HasSubtype, ua.BrowseDirection.Inverse):
        found += bases
    return await names(found)


async def targets(node, reference):
    return await node.get_referenced_nodes(reference, ua.BrowseDirection.Forward)


async def call(client, path, method, *arguments):
    """The outputs, or the name of a bad status."""
    try:
        method = at(client, f"{path}/{method}").nodeid if isinstance(method, str) else method
        return await at(client, path).call_method(method, *arguments)
    except ua.UaStatusCodeError as error:
        return type(error).__name__


async def read(client, path):
    data = await at(client, path).read_data_value(raise_on_bad_status=False)
    if not data.StatusCode.is_good():
        return data.StatusCode.name
    return getattr(data.Value.Value, "Text", data.Value.Value)


async def record(client, node, event_type):
    recorder = Recorder()
    subscription = await client.create_subscription(20, recorder)
    await subscription.subscribe_events(node, event_type, queuesize=100)
    return recorder, subscription


def transitions(recorder, source):
    return [event.Transition.Text for event in recorder.events if event.SourceName == source]


async def types(edge, site):
    await edge.load_data_type_definitions()
    di, machinery, packml = [
        await edge.get_namespace_index(f"http://opcfoundation.org/UA/{model}/") for model in ("DI", "Machinery", "PackML")
    ]
    folders = [f"{di}:DeviceSet", f"{machinery}:Machines", f"{packml}:PackMLObjects"]
    press = await edge.nodes.objects.get_child([folders[1], "2:press-1"])
    state = await press.get_child([f"{packml}:{part}" for part in EXECUTE.split("/")] + ["0:CurrentState", "0:Id"])
    blocks = [f"{machinery}:MachineryBuildingBlocks", f"{machinery}:MachineryOperationMode", "0:CurrentState"]
    park = at(edge, "MachineType_press/park")
    effects = await targets(park, ua.ObjectIds.HasEffect)
    unit = await read(edge, "Resources/press-1/Signals/heat/EngineeringUnits")
    start = await read(edge, "Resources/press-1/Skills/Press/Program/Start/InputArguments")
    return {
        "listed": [await names(await (await edge.nodes.objects.get_child(one)).get_children()) for one in folders],
        "lines": await names(await (await site.nodes.objects.get_child(folders[2])).get_children()),
        "resource": await ancestry(edge, press),
        "module": await ancestry(edge, at(edge, "Resources/press-1/Components/camera")),
        "machine": await ancestry(edge, at(edge, "Resources/press-1/Machines/ram")),
        "health": await ancestry(edge, at(edge, "Resources/press-1/Health")),
        "program": await ancestry(edge, at(edge, "Resources/press-1/Skills/Press/Program")),
        "serial": await (await press.get_child([f"{di}:Identification", f"{di}:SerialNumber"])).read_value(),
        "mode": (await (await press.get_child(blocks)).read_value()).Text,
        "state": await name(edge.get_node(await state.read_value())),
        "starved": await read(edge, "Resources/press-1/Status/EquipmentStarved"),
        "causes": await names(await targets(park, ua.ObjectIds.HasCause)),
        "effects": [await name(effects[0]), await effects[1].read_value()],
        "heat": [await read(edge, "Resources/press-1/Signals/heat"), unit.DisplayName.Text, unit.UnitId],
        "arguments": [[one.Name, ua.VariantType(one.DataType.Identifier).name] for one in start],
        "routes": await read(site, "Site/Table/defaults/Keys"),
    }


async def commands(edge, site):
    await edge.load_data_type_definitions()
    press = "Resources/press-1"
    seen, subscription = await record(edge, at(edge, press), ua.ObjectIds.TransitionEventType)
    await subscription.subscribe_data_change(at(edge, f"{press}/State"), queuesize=100, sampling_interval=0)
    line, _ = await record(site, site.nodes.server, ua.ObjectIds.TransitionEventType)

    await call(site, f"Lines/line-1/{EXECUTE}", "Hold")
    await until(lambda: "HoldingToHeld" in transitions(line, "line-1"))
    refused = [await call(edge, f"{press}/{EXECUTE}", "Unhold"), await read(edge, f"{press}/LastRefusal")]
    stop = (await read(edge, f"{press}/Admin/StopReason")).Message
    await call(site, f"Lines/line-1/{EXECUTE}", "Unhold")
    await until(lambda: "UnholdingToExecute" in transitions(line, "line-1"))
    await until(lambda: "UnholdingToExecute" in transitions(seen, "press-1"))
    held = {"line": transitions(line, "line-1"), "ram": transitions(seen, "press-1/ram"), "states": list(seen.values)}

    camera = f"{press}/Components/camera"
    seen.events.clear()
    await call(edge, f"{camera}/BaseStateMachine", "Abort")
    inactive = await read(edge, f"{camera}/{EXECUTE}/CurrentState")
    modes = [await call(edge, camera, "SetUnitMode", ua.Variant(mode, ua.VariantType.Int32)) for mode in (7, 2)]
    modes.append(await read(edge, f"{camera}/Status/UnitModeCurrent"))
    skill = await read(edge, f"{press}/Skills/Inspect/Program/CurrentState")
    await call(edge, camera, "SetUnitMode", ua.Variant(1, ua.VariantType.Int32))
    await call(edge, f"{camera}/BaseStateMachine", "Clear")
    await call(edge, f"{camera}/BaseStateMachine/MachineState", "Reset")
    await call(edge, f"{camera}/{EXECUTE}", "Start", ua.Variant([], ua.VariantType.ExtensionObject))
    await until(lambda: "StartingToExecute" in transitions(seen, "press-1/camera"))

    lamp = f"{press}/Machines/lamp"
    switched = [await call(edge, lamp, method) for method in ("Off", at(edge, "MachineType_lamp/On").nodeid)]
    return {
        **held,
        "refused": refused,
        "stop": stop,
        "stops": await read(edge, f"{press}/Admin/Stops/Counts"),
        "wasHeld": (await read(edge, f"{press}/Admin/SecondsInState/HELD")) > 0,
        "camera": transitions(seen, "press-1/camera"),
        "inactive": inactive,
        "skillOfModule": skill,
        "modes": modes,
        "lamp": [*switched, await read(edge, f"{lamp}/CurrentState")],
    }


async def programs(edge, site):
    await edge.load_data_type_definitions()
    press, rest = "Resources/press-1/Skills/Press/Program", "Resources/press-1/Skills/Rest/Program"
    seen, _ = await record(edge, edge.nodes.server, ua.ObjectIds.ProgramTransitionEventType)
    too_hard = await call(edge, press, "Start", 500.0)
    started = await call(edge, press, "Start", 40.0)
    await until(lambda: "RunningToReady" in transitions(seen, "press-1/Press"))
    results = [await read(edge, f"{press}/FinalResultData/{path}") for path in ("CallId", "Outcome", "Outputs/depth")]
    await call(edge, rest, "Start")
    again = await call(edge, rest, "Start")
    for method in ("Suspend", "Resume", "Halt"):
        await call(edge, rest, method)
    await until(lambda: "RunningToHalted" in transitions(seen, "press-1/Rest"))
    await call(edge, rest, "Reset")
    await until(lambda: "HaltedToReady" in transitions(seen, "press-1/Rest"))

    spanning, _ = await record(site, site.nodes.server, ua.ObjectIds.ProgramTransitionEventType)
    await call(site, "Site/Skills/Wipe/Program", "Start")
    await until(lambda: "RunningToReady" in transitions(spanning, "main/Wipe"))
    return {
        "refused": [too_hard, again],
        "press": transitions(seen, "press-1/Press"),
        "results": [results[0] == started, *results[1:]],
        "rest": transitions(seen, "press-1/Rest"),
        "processed": (await read(edge, "Resources/press-1/Admin/ProdProcessedCount"))[0].Count,
        "spanning": await read(site, "Site/Skills/Wipe/Program/FinalResultData/Outcome"),
    }


async def alarms(edge, site):
    """The press has passed its count of calls by now, so the alarm is older than the subscriptions."""
    condition_type = edge.get_node(ua.ObjectIds.ConditionType)
    recorders = []
    for client, node in ((edge, at(edge, "Resources/press-1")), (site, site.nodes.server)):
        seen = Recorder()
        subscription = await client.create_subscription(20, seen)
        await subscription.subscribe_alarms_and_conditions(node, at(client, "AlarmType"), queuesize=100)
        refresh = ua.Variant(subscription.subscription_id, ua.VariantType.UInt32)
        await client.get_node(condition_type.nodeid).call_method("0:ConditionRefresh", refresh)
        recorders.append(seen)
    here, there = recorders

    def health(recorder):
        return [event for event in recorder.events if event.ConditionName == "HEALTH"]

    def states(recorder):
        seen = [(getattr(e, "ActiveState/Id"), getattr(e, "AckedState/Id"), e.Retain) for e in health(recorder)]
        return list(dict.fromkeys(seen))

    first = (await until(lambda: health(here)))[0]
    alarm, acknowledge = first.NodeId.Identifier, ua.NodeId(ua.ObjectIds.AcknowledgeableConditionType_Acknowledge)
    answers = [
        await call(edge, alarm, acknowledge, event_id, ua.LocalizedText("oil ordered"))
        for event_id in (b"unknown", first.EventId, first.EventId)
    ]
    device_health = await read(edge, "Resources/press-1/DeviceHealth")
    await call(edge, "Resources/press-1/Health", "Serviced")
    await until(lambda: not health(here)[-1].Retain and not health(there)[-1].Retain)
    marks = {ua.NodeId(ua.ObjectIds.RefreshStartEventType): "start", ua.NodeId(ua.ObjectIds.RefreshEndEventType): "end"}
    return {
        "first": [first.SourceName, first.Severity, first.Remedy],
        "marks": [marks[event.EventType] for event in there.events if event.EventType in marks],
        "answers": answers,
        "edge": states(here),
        "site": states(there),
        "comment": health(there)[-1].Comment.Text,
        "health": [device_health, await read(edge, "Resources/press-1/Health/CurrentState")],
    }


async def vanish(edge, _site):
    """More clients than the server takes ask for the longest sessions, subscribe, and leave without a word."""
    url = edge.server_url.geturl()
    for _ in range(110):
        client = connect(url)
        client.session_timeout = 3_600_000
        await client.connect_socket()
        await client.send_hello()
        await client.open_secure_channel()
        await client.create_session()
        await client.activate_session()
        await client.create_subscription(60_000, Recorder())
        client.disconnect_socket()
    async with connect(url) as late:
        seen = Recorder()
        await (await late.create_subscription(20, seen)).subscribe_data_change(at(late, "Resources/press-1/State"))
        return {"late": await until(lambda: seen.values), "early": await read(edge, "Resources/press-1/State")}


async def main(edge_url, site_url):
    """Each line of standard input names a thing to do."""
    async with connect(edge_url) as edge, connect(site_url) as site:
        while line := await asyncio.to_thread(sys.stdin.readline):
            try:
                seen = await globals()[line.strip()](edge, site)
            except Exception:
                seen = traceback.format_exc().splitlines()
            print(json.dumps(seen), flush=True)


asyncio.run(main(*sys.argv[1:]))
