import pytest

from irp_gym import InputError, load_instance

PLACES = "name,x,y,capacity,mean_usage,std,{}\nDepot,0,0,,,,{}\nFarm,3,4,1500,200,100,{}\n"
FLEET = {"vehicles": 1, "vehicle_capacity": 2000, "discount": 0.9}


def table(folder, **columns):
    path = folder / "tanks.csv"
    path.write_text(
        PLACES.format(",".join(columns), "," * (len(columns) - 1), ",".join(columns.values()))
    )
    return path


@pytest.mark.parametrize("name", ["start.csv", "start.xlsx"])
def test_the_template_is_a_dispatch_as_it_stands(irp, name):
    irp("template", name, "--problem", "dispatch")
    instance = load_instance(name)
    assert instance.problem == "dispatch"
    assert [(c.gauge, c.emergency_cost) for c in instance.customers][1:] == [(0, 180), (1, 400)]


def test_an_emergency_cost_makes_a_table_a_dispatch(tmp_path):
    assert load_instance(table(tmp_path, emergency_cost="90"), **FLEET).problem == "dispatch"
    instance = load_instance(table(tmp_path, Gauge="Yes"), emergency_cost=90, **FLEET)
    assert (instance.customers[0].gauge, instance.customers[0].emergency_cost) == (True, 90)
    instance = load_instance(table(tmp_path, emergency_cost="90"), gauge="yes", **FLEET)
    assert instance.customers[0].gauge
    with pytest.raises(InputError, match="line 3, column 'gauge': '55%' is not yes or no"):
        load_instance(table(tmp_path, gauge="55%", emergency_cost="90"), **FLEET)
    with pytest.raises(InputError, match="--with emergency_cost=VALUE"):
        load_instance(table(tmp_path, gauge="no"), problem="dispatch", **FLEET)


def test_a_fleets_table_may_have_a_dispatchs_headings_for_its_own_notes(tmp_path):
    path = table(tmp_path, stockout_cost="50", gauge="serial 12", emergency_cost="ask")
    with pytest.warns(UserWarning, match="not used"):
        assert load_instance(path, **FLEET).problem == "fleet"
