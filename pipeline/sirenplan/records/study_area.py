"""Load the roads stage's results in the form that the code for sites and zones takes."""

from sirenplan.config.city import City
from sirenplan.demand.study_area import StudyArea
from sirenplan.records.roads import load_map
from sirenplan.records.workspace import Workspace


def load_study_area(city: City, workspace: Workspace) -> StudyArea:
    """Load the network, the outline, the route and OpenStreetMap's places."""
    ground = load_map(workspace)
    return StudyArea(
        ground.streets, ground.area, ground.route, ground.record.places, ground.surroundings(city, "sites")
    )
